"""Named hospitals, clinics and homes: "St. Brendan's Hospital", "admitted to Elmhurst"."""

from .cues import FUNCTION_WORDS, ROLES, TITLES, word_set
from .eponyms import is_eponym
from .lexicon import DRUG, EPONYM, MEDICAL, PERSON, REGION, THING, TOWN, WORD
from .towns import listed_place
from .words import Words

# Any word before one of these names a facility: "General Hospital".
_HOSPITALS = word_set("""
    hospital hospitals hosp infirmary hospice sanatorium sanitarium polyclinic hopital ospedale
    klinikum krankenhaus ziekenhuis vamc
""")
# These need a word that is not a specialty: "Lakeside Clinic", but not "Diabetes Clinic".
_CLINICS = word_set("clinic clinics center centre ctr cntr institute inst clinica clinique klinik")
# These need a proper name, or a phrase such as "seen at".
_PRACTICES = word_set("""
    health healthcare medical med medicine care general gen memorial regional community university
    group associates partners physicians practice surgery pharmacy rehab rehabilitation pediatrics
    dental system network home house manor living lodge village pavilion campus trust children
    methodist presbyterian baptist lutheran adventist er va laboratories labs imaging
""")
HEADS = _HOSPITALS | _CLINICS | _PRACTICES
# In lower case after a name: "the Elmhurst clinic".
PLAIN_HEADS = word_set("""
    hospital hosp clinic infirmary hospice center centre ctr facility office branch campus pharmacy
    practice er ed icu
""")
_PLAIN_KINDS = word_set("medical med health cancer general community rehab memorial regional")
_DEPARTMENTS = word_set("""
    icu ccu micu sicu nicu picu cvicu pacu ed er or ir ot pt gi ent ob gyn obgyn osh snf ltac ltach
    alf pcp gp opd ems ct mri hiv std sti tb copd chf ckd dm ivf hs bid tid qid qhs am pm noon
    emergency department dept room unit ward floor service services team lab laboratory office
    urgent primary intensive critical acute ambulatory outpatient inpatient outside local nearest
    internal family medicine medical med surgery surgical care health mental behavioral nursing
    skilled home rehab rehabilitation physical occupational speech therapy pain sleep wound heart
    failure cardiac vascular cancer breast eye spine stroke trauma burn transplant dialysis infusion
    diabetes lipid memory fertility prenatal antenatal anticoagulation coumadin allergy asthma renal
    pulmonary infectious disease diseases endocrine ortho neuro psych derm cardio hand foot fracture
    imaging pharmacy triage telemetry recovery labor delivery maternity palliative walk in follow up
    travel sports weight management specialty poison control call data help contact treatment
    research information resource learning clinic clinics center centre hospital hospice facility
    baseline week day month year visit stage level risk high low rest night bedtime birth admission
    discharge screening work school least time step phase grade cycle dose line brief prior previous
    recent current last next new
""")
_SPECIALTY_ENDINGS = ("ology", "iatry", "iatric", "iatrics", "edic", "edics", "therapy", "ologist")
_BODIES = word_set("national world american international federal european centers institutes")
_CARE_WORDS = word_set("""
    seen treated admitted readmitted evaluated assessed examined diagnosed hospitalized hospitalised
    presented presenting discharged transferred referred followed managed operated performed done
    delivered born consulted reviewed monitored observed tested visit visits appointment surgery
    care treatment therapy admission stay inpatient outpatient patient pt transfer checkup up
""")
_ARRIVALS = word_set("""
    admitted readmitted admission presented presenting transferred transfer discharged referred
    brought taken transported airlifted rushed
""")
_VISITS = word_set("visited visiting attends attended attending")
_SAINTS = word_set("st saint mt mount ste")
_ABBREVIATIONS = _SAINTS | word_set("med univ hosp gen mem ft reg natl")
_JOINS = frozenset([" ", "-", " & ", "–", "' ", "’ ", "&"])
_LONGEST = 9  # words


def proper_run_end(words: Words, first: int) -> int:
    """Return the end of the run of words with capitals that starts at `first`."""
    written, gaps, keys = words.written, words.gaps, words.keys
    i = first + 1
    while i < first + _LONGEST and written[i][:1].isupper():
        gap = gaps[i]
        if gap not in _JOINS and not (gap in (". ", ".") and keys[i - 1] in _ABBREVIATIONS):
            break
        if keys[i] in FUNCTION_WORDS or keys[i] in TITLES:
            break
        i += 1
    return i


def find_facility(words: Words, first: int, end: int) -> int:
    """Return the end of the facility whose name opens the run `first` to `end`, or 0."""
    keys = words.keys
    if keys[first] in FUNCTION_WORDS or keys[first] in TITLES or keys[first] in ROLES:
        return 0
    if keys[end] == "and" and _joins_two_names(words, first, end):
        end = proper_run_end(words, end + 1)
    if not HEADS.isdisjoint(keys[first:end]) and (stop := _with_head(words, first, end)):
        return stop
    if keys[end] in PLAIN_HEADS or keys[end] in _PLAIN_KINDS:
        if stop := _with_plain_head(words, first, end):
            return stop
    if keys[first] in _SAINTS and end - first > 1 and words.is_capitalised(first):
        return 0 if is_eponym(words, first, end) or listed_place(words, first)[0] == end else end
    return 0


def _joins_two_names(words: Words, first: int, end: int) -> bool:
    """True for "Guy's and St Thomas' Hospital", but not for "Mercy Clinic and City Hospital"."""
    if words.gaps[end] != " " or not words.is_capitalised(end + 1) or end - first > 2:
        return False
    if words.keys[end - 1] in HEADS or words.keys[first - 1] in TITLES:
        return False
    stop = proper_run_end(words, end + 1)
    if words.keys[end + 1] == "women":
        return True
    return words.keys[stop - 1] in _HOSPITALS | _CLINICS and _preposition(words, first)[0] == "at"


def _with_head(words: Words, first: int, end: int) -> int:
    keys = words.keys
    stop = max(i for i in range(first, end) if keys[i] in HEADS) + 1
    if not _BODIES.isdisjoint(keys[first - 1 : end] or keys[:end]) and _HOSPITALS.isdisjoint(
        keys[first:end]
    ):
        return 0  # a public body, which treats nobody
    opens = words.opens_sentence(first)
    if opens and first + 1 < stop and keys[first].endswith(("ed", "ing")):
        if words.flags[first] & (WORD | TOWN | PERSON) == WORD:
            return 0  # "Attended Mercy Hospital": the next word gets its turn
    longer = _with_complement(words, end) if stop == end else end
    named = [i for i in range(first, longer) if not _is_generic(words, i)]
    if not named or (is_eponym(words, stop - 1, stop) and stop < end):
        return 0
    proper = any(_is_proper(words, i) for i in named)
    inside = keys[first:stop]
    if not _HOSPITALS.isdisjoint(inside) or not _CLINICS.isdisjoint(inside):
        if longer - first == 1:
            return 0
        if keys[first] in _HOSPITALS or keys[first] in _CLINICS:  # "Hospital Course"
            return longer if proper or longer > end else 0
        if not proper and words.written[first].isupper() and stop - first > 3:
            return 0
        return longer if stop == end or (proper and named[-1] >= stop) else stop
    if keys[stop - 1] == "university" or keys[first] == "university":
        return longer if _names_a_site(words, first) == 2 else 0
    if stop - first > 1 and stop == end and proper and not is_eponym(words, first, end):
        # "Maria Lodge" is a person.
        return end if keys[stop - 1] not in _HOMES or _preposition(words, first)[0] else 0
    return 0


_HOMES = word_set("home house manor lodge village living er general")


def _with_complement(words: Words, end: int) -> int:
    """Take in the rest of "Children's Hospital of Eastern Ontario"."""
    if words.after(end) not in ("of", "for", "de", "del", "da", "do"):
        return end
    start = end + 1 + (words.keys[end + 1] == "the")
    if words.gaps[start] != " " or not words.is_capitalised(start) or words.keys[start] in TITLES:
        return end
    if words.keys[end] == "for" and words.keys[end - 1] not in ("hospital", "center", "centre"):
        return end
    if words.keys[end] == "for" and not words.flags[start] & WORD:
        return end
    return proper_run_end(words, start)


def _with_plain_head(words: Words, first: int, end: int) -> int:
    keys = words.keys
    head = end + (keys[end] in _PLAIN_KINDS)
    if keys[head] not in PLAIN_HEADS or not words.after(end) or words.gaps[head] != " ":
        return 0
    if not words.written[head].islower() or keys[first] in _BODIES:
        return 0
    named = [i for i in range(first, end) if not _is_generic(words, i)]
    if words.possessive[end - 1] and keys[first] not in _SAINTS and keys[end - 1] != "children":
        return 0  # "Maria's pharmacy"
    if not named or (words.opens_sentence(first) and not _is_proper(words, first)):
        return 0
    if all(words.flags[i] & (THING | DRUG | EPONYM) and not words.flags[i] & TOWN for i in named):
        return 0
    if keys[head] in _HOSPITALS or keys[head] in _CLINICS:
        return head + 1
    return 0 if listed_place(words, first)[1] & REGION and keys[first] != "new" else end


def _is_generic(words: Words, i: int) -> bool:
    key = words.keys[i]
    return key in _DEPARTMENTS or key in FUNCTION_WORDS or key.endswith(_SPECIALTY_ENDINGS)


def _is_proper(words: Words, i: int) -> bool:
    flags = words.flags[i]
    if flags & (PERSON | REGION) or words.keys[i] in _SAINTS:
        return True
    if flags & WORD:
        return bool(flags & TOWN) and not flags & MEDICAL and words.keys[i] not in HEADS
    return not flags & (THING | DRUG) and words.keys[i].isalpha() and words.keys[i] not in HEADS


def _preposition(words: Words, first: int) -> tuple[str, str]:
    """Return the preposition that governs the run, and the word before that."""
    i = first - 1
    if words.gaps[first].endswith("@ "):
        return "at", words.keys[i]
    if words.gaps[first] != " ":
        return "", ""
    if words.keys[i] in ("the", "our"):
        i -= 1
    if words.keys[i] in ("at", "to", "from", "in"):
        return words.keys[i], words.keys[i - 1]
    return ("to", "admitted") if words.keys[i] in _VISITS else ("", "")


def _names_a_site(words: Words, first: int) -> int:
    """Return 2 after "treated at" or "admitted to", 1 after any other "at", else 0."""
    preposition, verb = _preposition(words, first)
    if preposition == "at":
        return 2 if verb in _CARE_WORDS else 1
    return 2 if preposition in ("to", "from") and verb in _ARRIVALS else 0


def find_site(words: Words, first: int, end: int) -> int:
    """Return the end of a facility that only its context shows to be one, or 0."""
    firmness = _names_a_site(words, first)
    if not firmness:
        headed = words.keys[end - 1] in HEADS and end - first > 1
        if not (headed and _preposition(words, first)[0] in ("to", "from")):
            return 0
    if words.keys[first] in TITLES or words.keys[first] in _BODIES or words.in_code(first, end):
        return 0
    while end > first and words.flags[end - 1] & THING and words.gaps[end][1:2].isdigit():
        end -= 1  # "at Elmhurst March 3"
    named = [i for i in range(first, end) if not _is_generic(words, i)]
    stop, place = listed_place(words, first)
    if not named or (stop == end and place & REGION) or is_eponym(words, first, end):
        return 0
    if end - first == 1:
        flags, word = words.flags[first], words.written[first]
        if word.isupper():
            acronym = word.isalpha() and 2 < len(word) < 7 and word.lower() != "utc"
            shouting = words.written[first - 1].isupper() and flags & WORD
            return end if acronym and not shouting and (firmness == 2 or not flags & WORD) else 0
        if (flags & (THING | DRUG) and not flags & TOWN) or words.gaps[end][1:2].isdigit():
            return 0
        return end if firmness == 2 or (not flags & WORD and word.istitle()) else 0
    if words.written[first - 1].isupper():
        return 0
    if firmness == 2 or any(_is_proper(words, i) or words.keys[i] in HEADS for i in named):
        return end
    return end if words.keys[end - 1] in HEADS else 0


def find_plain_facility(words: Words, head: int, limit: int) -> int:
    """Return where the name before a lower-case "hospital" or "clinic" starts, or -1."""
    keys = words.keys
    first = head
    while first > max(limit, head - 4) and keys[first - 1] not in FUNCTION_WORDS:
        if words.gaps[first] not in _JOINS and keys[first - 1] not in _ABBREVIATIONS:
            break
        first -= 1
    for i in range(first, head):
        if _is_generic(words, i) or keys[i] in TITLES or words.flags[i] & (EPONYM | REGION):
            continue
        if words.possessive[i] and keys[i] != "children":
            continue
        flags = words.flags[i]
        if keys[i] in _SAINTS or (flags & (PERSON | TOWN) and not flags & WORD and keys[i][3:]):
            return i
        # No article stands before a name: "at mercy hospital", but "at a small hospital".
        bare = i == first and keys[i - 1] == "at"
        if bare and not flags & MEDICAL:
            return i
    return -1
