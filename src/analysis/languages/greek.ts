// Greek by Ntais, "Development of a Stemmer for the Greek Language" (2006), with the exceptions that Lucene uses.
import { stopWordsOf } from "../data.ts";
import { lowerCase } from "../filters/case.ts";
import { inTurn, replacing, type TextFilter } from "../filters/characters.ts";
import type { Language } from "../language.ts";
import { ifLongerThan } from "./suffixes.ts";

const VOWELS = "α ε η ι ο υ ω";
const VOWELS_BUT_UPSILON = "α ε η ι ο ω";

const unaccented = replacing({ α: "ά", ε: "έ", η: "ή", ι: "ίϊΐ", ο: "ό", σ: "ς", υ: "ύϋΰ", ω: "ώ" });

/** Stems that get `restored` in place of the ending: those that are one of `whole`, or end in one of `tails`. */
interface Exceptions {
  restored: string;
  whole?: string;
  tails?: string;
}

/** Takes off the longest of the endings that leaves a stem. All lists are separated by white space. */
function strip(endings: string, ...exceptions: Exceptions[]): TextFilter {
  const anyOf = (list = "(?!)"): string => `(?:${list.trim().split(/\s+/).join("|")})`;
  const ending = new RegExp(`(?<=.)${anyOf(endings)}$`);
  const cases = exceptions.map(({ restored, whole, tails }) => ({
    restored,
    stems: new RegExp(`(?:^${anyOf(whole)}|${anyOf(tails)})$`),
  }));
  return (word) => {
    const stem = word.replace(ending, "");
    return stem === word ? word : stem + (cases.find(({ stems }) => stems.test(stem))?.restored ?? "");
  };
}

const IRREGULAR_NOUNS =
  /(?:(?<=καθεστ)ω|(?<=γεγον)ο|(?<=κρε|περ|τερ)α|(?<=φω))(?:σ|τα|τοσ|των)$|(?<=τατο|σκα|ολο|φα|σο)γι(?:α|ου|ων)$/;

const particularEndings = inTurn(
  (word) => word.replace(IRREGULAR_NOUNS, ""),
  strip(
    "αδεσ αδων",
    { restored: "", tails: "οκ μαμ μαν μπαμπ πατερ γιαγι νταντ κυρ θει πεθερ" },
    { restored: "αδ", tails: "." },
  ),
  strip("εδεσ εδων", { restored: "εδ", tails: "οπ ιπ εμπ υπ γηπ δαπ κρασπ μιλ" }),
  strip("ουδεσ ουδων", { restored: "ουδ", tails: "αρκ καλιακ πεταλ λιχ πλεξ σκ σ φλ φρ βελ λουλ χν σπ τραγ φε" }),
  strip("εωσ εων", { restored: "ε", whole: "θ δ ελ γαλ ν π ιδ παρ" }),
  strip("ια ιου ιων", { restored: "ι", tails: VOWELS }),
  strip("ικα ικο ικου ικων", {
    restored: "ικ",
    tails: VOWELS,
    whole: `αλ αδ ενδ αμαν αμμοχαλ ηθ ανηθ αντιδ φυσ βρωμ γερ εξωδ καλπ καλλιν καταδ μουλ μπαν μπαγιατ μπολ μποσ νιτ ξικ
      συνομηλ πετσ πιτσ πικαντ πλιατσ ποστελν πρωτοδ σερτ συναδ τσαμ υποδ φιλον φυλοδ χασ`,
  }),
  strip("ηθηκαμε ουσαμε αγαμε ησαμε ηκαμε"),
  strip("αμε", { restored: "αμ", whole: "αγ αναπ αποθ αποκ αποστ βουβ ξεθ ουλ πεθ πικρ ποτ σιχ χ" }),
  strip("ιουντανε ιοντανε ουντανε ηθηκανε ιοτανε οντανε ουσανε αγανε ησανε οτανε ηκανε", {
    restored: "αγαν",
    whole: "τρ τσ",
  }),
  strip("ανε", {
    restored: "αν",
    tails: VOWELS_BUT_UPSILON,
    whole: `βετερ βουλκ βραχμ γ δραδουμ θ καλπουζ καστελ κορμορ λαοπλ μωαμεθ μ μουσουλμ ν ουλ π πελεκ πλ πολισ πορτολ
      σαρακατσ σουλτ τσαρλατ ορφ τσιγγ τσοπ φωτοστεφ χ ψυχοπλ αγ γαλ γερ δεκ διπλ αμερικαν ουρ πιθ πουριτ σ ζωντ ικ καστ
      κοπ λιχ λουθηρ μαιντ μελ σιγ σπ στεγ τραγ τσαγ φ ερ αδαπ αθιγγ αμηχ ανικ ανοργ απηγ απιθ ατσιγγ βασ βασκ βαθυγαλ
      βιομηχ βραχυκ διατ διαφ ενοργ θυσ καπνοβιομηχ καταγαλ κλιβ κοιλαρφ λιβ μεγλοβιομηχ μικροβιομηχ νταβ ξηροκλιβ
      ολιγοδαμ ολογαλ πενταρφ περηφ περιτρ πλατ πολυδαπ πολυμηχ στεφ ταβ τετ υπερηφ υποκοπ χαμηλοδαπ ψηλοταβ`,
  }),
  strip("ησετε"),
  strip("ετε", {
    restored: "ετ",
    tails: `${VOWELS_BUT_UPSILON} οδ αιρ φορ ταθ διαθ σχ ενδ ευρ τιθ υπερθ ραθ ενθ ροθ σθ πυρ αιν συνδ συν συνθ χωρ πον βρ
      καθ ευθ εκθ νετ ρον αρκ βαρ βολ ωφελ`,
    whole: "αβαρ βεν εναρ αβρ αδ αθ αν απλ βαρον ντρ σκ κοπ μπορ νιφ παγ παρακαλ σερπ σκελ συρφ τοκ υ δ εμ θαρρ θ",
  }),
  strip("οντασ ωντασ", { restored: "οντ", whole: "αρχ" }, { restored: "ωντ", tails: "κρε" }),
  strip("ομαστε", { restored: "ομαστ", whole: "ον" }),
  strip("ιεστε", { restored: "ιεστ", whole: "π απ συμπ ασυμπ ακαταπ αμεταμφ" }),
  strip("εστε", { restored: "εστ", whole: "αλ αρ εκτελ ζ μ ξ παρακαλ προ νισ" }),
  strip("ηθηκεσ ηθηκα ηθηκε"),
  strip("ηκεσ ηκα ηκε", { restored: "ηκ", whole: "διαθ θ παρακαταθ προσθ συνθ", tails: "σκωλ σκουλ ναρθ σφ οθ πιθ" }),
  strip("ουσεσ ουσα ουσε", {
    restored: "ουσ",
    tails: `${VOWELS} ποδαρ βλεπ πανταχ φρυδ μαντιλ μαλλ κυματ λαχ ληγ φαγ ομ πρωτ`,
    whole: "φαρμακ χαδ αγκ αναρρ βρομ εκλιπ λαμπιδ λεχ μ πατ ρ λ μεδ μεσαζ υποτειν αμ αιθ ανηκ δεσποζ ενδιαφερ",
  }),
  strip(
    "αγεσ αγα αγε",
    { restored: "", whole: "ψοφ ναυλοχ", tails: "κολλ" },
    {
      restored: "αγ",
      tails: "οφ πελ χορτ λλ σφ ρπ φρ πρ λοχ σμην",
      whole: `αβαστ πολυφ αδηφ παμφ ρ ασπ αφ αμαλ αμαλλι ανυστ απερ ασπαρ αχαρ δερβεν δροσοπ ξεφ νεοπ νομοτ ολοπ ομοτ προστ
        προσωποπ συμπ συντ τ υποτ χαρ αειπ αιμοστ ανυπ αποτ αρτιπ διατ εν επιτ κροκαλοπ σιδηροπ λ ναυ ουλαμ ουρ π τρ μ`,
    },
  ),
  strip("ησου ησε ησα", { restored: "ησ", whole: "ν χερσον δωδεκαν ερημον μεγαλον επταν" }),
  strip("ηστε", { restored: "ηστ", whole: "ασβ σβ αχρ χρ απλ αειμν δυσχρ ευχρ κοινοχρ παλιμψ" }),
  strip("ησουνε ηθουνε ουνε", { restored: "ουν", whole: "ν ρ σπι στραβομουτσ κακομουτσ εξων" }),
  strip("ησουμε ηθουμε ουμε", { restored: "ουμ", whole: "παρασουσ φ χ ωριοπλ αζ αλλοσουσ ασουσ" }),
  strip("ματων ματοσ ματα", { restored: "μα", tails: "." }),
);

const generalEndings = strip(`ιοντουσαν ιομασταν ιοσασταν ιουμαστε οντουσαν ιεμαστε ιεσαστε ιομουνα ιοσαστε ιοσουνα
  ιουνται ιουνταν ηθηκατε ομασταν οσασταν ουμαστε ιομουν ιονταν ιοσουν ηθειτε ηθηκαν ομουνα οσαστε οσουνα ουνται ουνταν
  ουσατε αγατε ιεμαι ιεται ιεσαι ιοταν ιουμα ηθεισ ηθουν ηκατε ησατε ησουν ομουν ονται ονταν οσουν ουμαι ουσαν αγαν αμαι
  ασαι αται ειτε εσαι εται ηδεσ ηδων ηθει ηκαν ησαν ησει ησεσ ομαι οταν αει εισ ηθω ησω ουν ουσ αν ασ αω ει εσ ησ οι οσ
  ου υσ ων ${VOWELS}`);

const COMPARISON = /(?:εσ|[ουω])τ(?:ερ|ατ)$/;

function stem(word: string): string {
  const shortened = particularEndings(word);
  return (shortened.length === word.length ? generalEndings(shortened) : shortened).replace(COMPARISON, "");
}

export const greek: Language = {
  fold: inTurn(lowerCase, unaccented),
  stopWords: stopWordsOf("greek"),
  stem: ifLongerThan(3, stem),
};
