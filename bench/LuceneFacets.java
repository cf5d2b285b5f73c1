import java.nio.file.*;
import java.util.*;
import java.util.concurrent.Callable;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.document.*;
import org.apache.lucene.facet.*;
import org.apache.lucene.facet.sortedset.*;
import org.apache.lucene.facet.taxonomy.FastTaxonomyFacetCounts;
import org.apache.lucene.facet.taxonomy.directory.*;
import org.apache.lucene.index.*;
import org.apache.lucene.search.*;
import org.apache.lucene.store.FSDirectory;

/**
 * Lucene's side of features.ts: the top 25 rows and the ten commonest tags. For each query, given as words that are
 * alternatives, it prints the milliseconds, the rows found and the count of the commonest tag.
 */
public class LuceneFacets {
  interface Counter {
    Facets count(FacetsCollector matches) throws Exception;
  }

  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[0]);
    long warmUpNanos = Long.parseLong(args[1]) * 1_000_000;
    int passes = Integer.parseInt(args[2]);
    FacetsConfig config = new FacetsConfig();
    for (String dimension : List.of("taxonomy", "sorted")) {
      config.setMultiValued(dimension, true);
      config.setIndexFieldName(dimension, dimension);
      config.setDrillDownTermsIndexing(dimension, FacetsConfig.DrillDownTermsIndexing.NONE);
    }
    build(folder, config);

    IndexSearcher searcher = new IndexSearcher(DirectoryReader.open(FSDirectory.open(folder.resolve("lucene"))));
    searcher.setQueryCache(null);
    var taxonomy = new DirectoryTaxonomyReader(FSDirectory.open(folder.resolve("taxonomy")));
    var state = new DefaultSortedSetDocValuesReaderState(searcher.getIndexReader(), "sorted", config);
    // Lucene has two kinds of facet, and is credited with the quicker.
    Map<String, Counter> counters = Map.of(
        "taxonomy", matches -> new FastTaxonomyFacetCounts("taxonomy", taxonomy, config, matches),
        "sorted", matches -> new SortedSetDocValuesFacetCounts(state, matches));
    for (String words : Arrays.copyOfRange(args, 3, args.length)) {
      Query query = anyOf(words.split(" "));
      double quickest = Double.POSITIVE_INFINITY;
      Number commonest = 0;
      for (var counter : counters.entrySet()) {
        Callable<FacetResult> search = () -> {
          var found = FacetsCollectorManager.search(searcher, query, 25, new FacetsCollectorManager());
          for (ScoreDoc hit : found.topDocs().scoreDocs) searcher.storedFields().document(hit.doc);
          return counter.getValue().count(found.facetsCollector()).getTopChildren(10, counter.getKey());
        };
        quickest = Math.min(quickest, time(search, warmUpNanos, passes));
        commonest = search.call().labelValues[0].value;
      }
      System.out.println(quickest + " " + searcher.count(query) + " " + commonest);
    }
  }

  static Query anyOf(String[] words) {
    BooleanQuery.Builder query = new BooleanQuery.Builder();
    for (String word : words) query.add(new TermQuery(new Term("default", word)), BooleanClause.Occur.SHOULD);
    return query.build();
  }

  /** Each line of the input has an id, a text and the tags, with tabs between them. */
  static void build(Path folder, FacetsConfig config) throws Exception {
    var settings = new IndexWriterConfig(new StandardAnalyzer()).setRAMBufferSizeMB(256);
    try (var writer = new IndexWriter(FSDirectory.open(folder.resolve("lucene")), settings);
        var taxonomy = new DirectoryTaxonomyWriter(FSDirectory.open(folder.resolve("taxonomy")))) {
      for (String line : Files.readAllLines(folder.resolve("rows"))) {
        String[] columns = line.split("\t");
        Document document = new Document();
        document.add(new StoredField("_id", columns[0]));
        document.add(new TextField("default", columns[1], Field.Store.NO));
        for (int i = 2; i < columns.length; i++) {
          document.add(new FacetField("taxonomy", columns[i]));
          document.add(new SortedSetDocValuesFacetField("sorted", columns[i]));
        }
        writer.addDocument(config.build(taxonomy, document));
      }
      writer.forceMerge(1);
    }
  }

  /** The median, in milliseconds. */
  static double time(Callable<?> search, long warmUpNanos, int passes) throws Exception {
    for (long end = System.nanoTime() + warmUpNanos; System.nanoTime() < end; ) search.call();
    double[] times = new double[passes];
    for (int pass = 0; pass < passes; pass++) {
      long start = System.nanoTime();
      search.call();
      times[pass] = (System.nanoTime() - start) / 1e6;
    }
    Arrays.sort(times);
    return times[passes / 2];
  }
}
