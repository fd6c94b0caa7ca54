"""Weigh the sources against each other and write redaction/names/data/."""

import argparse
import gzip
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from redaction.names import lexicon
from redaction.names.lexicon import (
    BARE,
    CITY,
    DRUG,
    EPONYM,
    FAMILY,
    GIVEN,
    LISTED,
    LONGEST_PLACE,
    MEDICAL,
    NOT_A_NAME,
    OPENS_PLACE,
    PERSON,
    POPULAR,
    REGION,
    THING,
    TOWN,
    WORD,
)

from . import sources

UNSEEN = -20.0  # below the log probability of the rarest spelling that was counted
ENGLISH_SPEAKING = {"US", "GB", "IE", "CA", "AU", "NZ"}
WORDNET_MEDICINE = {4, 8, 26}  # acts, the body, states
WORDNET_PEOPLE = 18


class Usage:
    """How a word is written in a large body of informal English."""

    def __init__(self) -> None:
        self.probability, self.clusters = sources.usage()

    def words(self) -> set[str]:
        return {word.lower() for word in self.probability if re.fullmatch("[A-Za-z]{2,20}", word)}

    def lower(self, key: str) -> float:
        return self.probability.get(key, UNSEEN)

    def capital(self, key: str) -> float:
        return self.probability.get(key.title(), UNSEEN)

    def lowerness(self, key: str) -> float:
        """About 3 for an ordinary word, about -2.5 for a name, near 0 for "rose" or "baker"."""
        return self.lower(key) - self.capital(key)

    def cluster(self, key: str) -> int:
        """Words that stand in like contexts share a cluster; 0 is none."""
        return self.clusters.get(key.title(), 0)

    def clusters_of(self, members: set[str], share: float) -> set[int]:
        """Return the clusters in which `members` make up `share` of the capitalised words."""
        sizes: Counter[int] = Counter()
        hits: Counter[int] = Counter()
        for word, cluster in self.clusters.items():
            if cluster and word.istitle():
                sizes[cluster] += 1
                hits[cluster] += word.lower() in members
        return {c for c, size in sizes.items() if size > 100 and hits[c] >= share * size}


class Lists:
    """The flags of every word. Each step reads what the steps before it have set."""

    def __init__(self, scowl: Path, wordnet: Path) -> None:
        self.flags: defaultdict[str, int] = defaultdict(int)
        self.usage = Usage()
        self.wordnet = list(sources.wordnet(wordnet))
        self.add_names()
        self.add_medicine()
        self.add_words(scowl)
        self.add_places()
        self.add_things()
        self.add_supplement()
        self.mark_people()

    def add(self, flag: int, keys: Iterable[str]) -> None:
        for key in list(keys):
            self.flags[key] |= flag

    def having(self, flag: int, without: int = 0) -> set[str]:
        return {key for key, flags in self.flags.items() if flags & flag and not flags & without}

    def add_names(self) -> None:
        women, men = sources.census("dist.female.first"), sources.census("dist.male.first")
        families = sources.census("dist.all.last")
        self.add(GIVEN, [*sources.given_names(), *women, *men])
        self.add(FAMILY, [*sources.family_names(), *families])
        self.add(POPULAR, sources.recent_given_names())
        for ranks, last in ((women, 700), (men, 500), (families, 1500)):
            self.add(POPULAR, (name for name, rank in ranks.items() if rank <= last))
        established = {*women, *men, *(name for name, rank in families.items() if rank <= 30_000)}
        self.people_clusters = self.usage.clusters_of(established, 0.5)
        for topic, individual, lemma in self.wordnet:
            if topic == WORDNET_PEOPLE and individual and lemma.isalpha():
                self.add(FAMILY, sources.keys(lemma))

    def add_medicine(self) -> None:
        self.add(DRUG, sources.drugs())
        terms = sources.diagnoses()
        written = {word for term in terms for word in sources.WORD.findall(term)}
        self.add(MEDICAL, (word for word in written if word.islower() and len(word) > 2))
        for term in terms:
            # A term's first word has a capital in any case, so it counts only where a name would.
            first, *rest = sources.WORD.findall(term) or [""]
            named = re.match(r"\w+(['’]s|-[A-Z]| (disease|syndrome))", term)
            for word in [first, *rest] if named else rest:
                if word.istitle() and word.lower() not in written:
                    self.add(EPONYM, sources.keys(word))
            if first.istitle() and not self.flags[lexicon.fold(first)] & (LISTED | EPONYM):
                self.add(MEDICAL, sources.keys(first))
        for topic, _, lemma in self.wordnet:
            if topic in WORDNET_MEDICINE and (owner := re.match(r"([A-Z]\w+)'s? [a-z]", lemma)):
                self.add(EPONYM, sources.keys(owner[1]))

    def add_words(self, scowl: Path) -> None:
        usage = self.usage
        small, large = sources.dictionary(scowl, 40), sources.dictionary(scowl, 70)
        large |= {lemma for _, _, lemma in self.wordnet if lemma.isalpha() and lemma.islower()}
        for key in large | usage.words() | self.having(MEDICAL):
            flags, lowerness, lower = self.flags[key], usage.lowerness(key), usage.lower(key)
            if key in small or flags & MEDICAL:
                ordinary = lowerness > -1.8 or not flags & LISTED
            elif key in large:
                ordinary = lowerness > (0.3 if flags & LISTED else -1.5)
            elif flags & LISTED:
                ordinary = lowerness > 0.7 and lower > -15.5 and not flags & POPULAR
            else:  # slang, jargon, frequent misspellings, and brands that became words
                ordinary = (lowerness > 1 and lower > -17.5) or (lowerness > -0.7 and lower > -15)
            if ordinary:
                self.flags[key] |= WORD

    def add_places(self) -> None:
        for name, country, population in sources.towns():
            near = country in ENGLISH_SPEAKING
            key = sources.phrase(name)
            wanted = near or not country or population >= 5000
            if wanted and len(key) > 2 and key.count(" ") < LONGEST_PLACE:
                known = population >= (25_000 if near else 150_000)
                short = re.sub("^(?=saint |mount |fort )(.)[a-z]+", r"\1t", key)
                spellings = {key, short, re.sub("^st ", "saint ", key)}
                self.add(TOWN | CITY if known else TOWN, spellings)
        self.add(REGION, sources.countries_and_us_states())
        self.add(REGION, (key for key in sources.other_states() if not self.flags[key] & CITY))

    def add_things(self) -> None:
        for topic, individual, lemma in self.wordnet:
            if lemma.isalpha() and lemma.istitle():
                key = lemma.lower()
                flags = self.flags[key]
                famous = individual and topic == WORDNET_PEOPLE
                personal = famous or self.usage.cluster(key) in self.people_clusters
                if not personal and not flags & (GIVEN | POPULAR | CITY):
                    # "Irish" and "Monday" are rare surnames, but mostly something else.
                    frequent = self.usage.capital(key) > -13.5
                    if frequent or not flags & (FAMILY | TOWN):
                        self.flags[key] |= THING
        for key in self.usage.words():
            cluster = self.usage.cluster(key)
            if cluster and cluster not in self.people_clusters and self.usage.capital(key) > -14.5:
                if not self.flags[key] & (GIVEN | POPULAR | TOWN | WORD | FAMILY):
                    self.flags[key] |= THING

    def add_supplement(self) -> None:
        text = Path(__file__).with_name("supplement.txt").read_text(encoding="utf-8")
        for section in re.sub("#.*", "", text).split("[")[1:]:
            flag, _, entries = section.partition("]")
            keys = (sources.phrase(entry.replace("_", " ")) for entry in entries.split())
            self.add(getattr(lexicon, flag), keys)

    def mark_people(self) -> None:
        usage = self.usage
        for key in usage.words() | self.having(LISTED):
            flags, lowerness = self.flags[key], usage.lowerness(key)
            clustered = usage.cluster(key) in self.people_clusters
            if flags & (THING | REGION) or (flags & DRUG and not flags & POPULAR):
                continue
            if flags & WORD:
                limit = 2.0 if clustered and flags & POPULAR else 0.7
                person = flags & LISTED and (clustered or flags & POPULAR) and lowerness < limit
            else:
                person = flags & LISTED or (clustered and lowerness < -1)
            if not person:
                continue
            self.flags[key] |= PERSON
            if flags & WORD or len(key) < (3 if flags & POPULAR else 4):
                continue
            if flags & GIVEN:
                bare = flags & POPULAR or (lowerness < -1.2 and not flags & EPONYM)
            else:
                known = flags & POPULAR or (flags & FAMILY and usage.capital(key) > -13.5)
                bare = known and lowerness < -1.5 and not flags & EPONYM
            if bare:
                self.flags[key] |= BARE

    def table(self) -> dict[str, int]:
        places = [key for key in self.having(TOWN | REGION) if " " in key]
        self.add(OPENS_PLACE, (key.partition(" ")[0] for key in places))
        return {key: flags for key, flags in self.flags.items() if key and flags}

    def spelling(self) -> dict[str, int]:
        """Naive Bayes over runs of four letters: names and towns against words and drugs."""
        names = _fourgrams(self.having(LISTED | TOWN, without=NOT_A_NAME))
        terms = _fourgrams(self.having(WORD | DRUG, without=LISTED | TOWN))
        scale = terms.total() / names.total()
        return {
            gram: round(2 * math.log((names[gram] * scale + 1) / (terms[gram] + 1)))
            for gram, count in (names + terms).items()
            if count >= 5
        }


def _fourgrams(keys: set[str]) -> Counter[str]:
    padded = (f"^{key}$" for key in keys if " " not in key)
    return Counter(word[i : i + 4] for word in padded for i in range(len(word) - 3))


def write(path: Path, table: Mapping[str, int]) -> None:
    groups = defaultdict(list)
    for key, number in sorted(table.items()):
        groups[number].append(key)
    lines = ("\t".join([str(number), *groups[number]]) for number in sorted(groups) if number)
    path.write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))
    print(f"{path.name}: {len(table):,} entries, {path.stat().st_size:,} bytes")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.word_lists", description=__doc__)
    parser.add_argument("--scowl", type=Path, default=Path("/usr/share/dict/scowl"))
    parser.add_argument("--wordnet", type=Path, default=Path("/usr/share/wordnet"))
    arguments = parser.parse_args()
    lists = Lists(arguments.scowl, arguments.wordnet)
    data = Path(lexicon.__file__).with_name("data")
    write(data / "words.tsv.gz", lists.table())
    write(data / "spelling.tsv.gz", lists.spelling())


if __name__ == "__main__":
    main()
