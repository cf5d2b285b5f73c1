import java.nio.file.*;
import java.util.*;
import org.apache.lucene.analysis.*;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.document.*;
import org.apache.lucene.index.*;
import org.apache.lucene.queryparser.classic.QueryParser;
import org.apache.lucene.search.*;
import org.apache.lucene.store.FSDirectory;
import org.apache.lucene.util.BytesRef;

/** Lucene's side of engine.ts, which writes its input into a folder and reads the lines that it prints. */
public class LuceneBench {
  static final int TOP = 25;

  interface Search {
    long total(Query query) throws Exception;
  }

  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[0]);
    long warmUpNanos = Long.parseLong(args[1]) * 1_000_000;
    int passes = Integer.parseInt(args[2]);
    Analyzer analyzer = new StandardAnalyzer(new CharArraySet(Files.readAllLines(folder.resolve("stop-words")), false));
    List<String[]> documents = readTable(folder.resolve("documents"));
    for (int i = 0; i < Integer.parseInt(args[3]); i++) {
      System.out.println("build " + build(folder.resolve("lucene"), analyzer, documents));
    }

    IndexSearcher searcher = new IndexSearcher(DirectoryReader.open(FSDirectory.open(folder.resolve("lucene"))));
    searcher.setQueryCache(null);
    QueryParser parser = new QueryParser("default", analyzer);
    parser.setAllowLeadingWildcard(true);
    Map<String, List<Query>> classes = new LinkedHashMap<>();
    for (String[] line : readTable(folder.resolve("queries"))) {
      classes.computeIfAbsent(line[0], name -> new ArrayList<>()).add(parse(parser, line[0], line[1]));
    }
    for (var each : classes.entrySet()) {
      Sort sort = each.getKey().equals("sorted") ? new Sort(new SortField("key", SortField.Type.STRING)) : null;
      // Lucene has two ways to an exact count, and is credited with the quicker.
      String line = each.getKey();
      for (boolean fetches : List.of(false, true)) {
        Search counting = query -> top(searcher, query, sort, Integer.MAX_VALUE, fetches).totalHits.value();
        Search pruning = query -> top(searcher, query, sort, TOP, fetches).scoreDocs.length == 0 ? 0 : searcher.count(query);
        line += " " + Math.min(time(each.getValue(), counting, warmUpNanos, passes), time(each.getValue(), pruning, warmUpNanos, passes));
      }
      long total = 0;
      for (Query query : each.getValue()) total += searcher.count(query);
      System.out.println(line + " " + total);
    }
  }

  static List<String[]> readTable(Path file) throws Exception {
    return Files.readAllLines(file).stream().map(line -> line.split("\t", -1)).toList();
  }

  static Query parse(QueryParser parser, String kind, String text) throws Exception {
    int rangeAt = text.indexOf("size<int>:");
    if (rangeAt < 0) return parser.parse(text);
    String[] bounds = text.substring(rangeAt).replaceAll("\\D+", " ").trim().split(" ");
    Query range = IntField.newRangeQuery("size", Integer.parseInt(bounds[0]), Integer.parseInt(bounds[1]));
    if (kind.equals("range")) return range;
    return new BooleanQuery.Builder()
        .add(parser.parse(text.substring(0, rangeAt - " +".length())), BooleanClause.Occur.MUST)
        .add(range, BooleanClause.Occur.MUST)
        .build();
  }

  static TopDocs top(IndexSearcher searcher, Query query, Sort sort, int countUpTo, boolean fetches) throws Exception {
    TopDocs top = sort == null
        ? searcher.search(query, new TopScoreDocCollectorManager(TOP, countUpTo))
        : searcher.search(query, new TopFieldCollectorManager(sort, TOP, countUpTo));
    if (fetches) {
      StoredFields stored = searcher.storedFields();
      for (ScoreDoc hit : top.scoreDocs) stored.document(hit.doc);
    }
    return top;
  }

  /** Milliseconds to index on one thread, merge to one segment and commit. */
  static double build(Path path, Analyzer analyzer, List<String[]> documents) throws Exception {
    long start = System.nanoTime();
    IndexWriterConfig config = new IndexWriterConfig(analyzer)
        .setOpenMode(IndexWriterConfig.OpenMode.CREATE)
        .setMergeScheduler(new SerialMergeScheduler());
    try (IndexWriter writer = new IndexWriter(FSDirectory.open(path), config)) {
      for (String[] columns : documents) {
        writer.addDocument(List.of(
            new StringField("_id", columns[0], Field.Store.YES),
            new TextField("title", columns[1], Field.Store.YES),
            new TextField("default", columns[2], Field.Store.NO),
            new StringField("key", columns[1], Field.Store.NO),
            new SortedDocValuesField("key", new BytesRef(columns[1])),
            new IntField("size", Integer.parseInt(columns[3]), Field.Store.NO)));
      }
      writer.forceMerge(1);
    }
    return (System.nanoTime() - start) / 1e6;
  }

  /** The mean over the queries of each one's median, in milliseconds. */
  static double time(List<Query> queries, Search search, long warmUpNanos, int passes) throws Exception {
    for (long end = System.nanoTime() + warmUpNanos; System.nanoTime() < end; ) {
      for (Query query : queries) search.total(query);
    }
    double[][] times = new double[queries.size()][passes];
    for (int pass = 0; pass < passes; pass++) {
      for (int i = 0; i < queries.size(); i++) {
        long start = System.nanoTime();
        search.total(queries.get(i));
        times[i][pass] = (System.nanoTime() - start) / 1e6;
      }
    }
    for (double[] each : times) Arrays.sort(each);
    return Arrays.stream(times).mapToDouble(each -> each[passes / 2]).average().orElseThrow();
  }
}
