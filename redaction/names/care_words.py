"""The English words for places of care."""

from .vocabulary import word_set

# Any word before one of these names a facility: "Valley Hospital".
HOSPITALS = word_set("""
    hospital hospitals hosp infirmary hospice sanatorium sanitarium polyclinic hopital ospedale
    klinikum krankenhaus ziekenhuis vamc
""")
# These need a word that is not a specialty: "Lakeside Clinic", but not "Diabetes Clinic".
CLINICS = word_set("clinic clinics center centre ctr cntr institute inst clinica clinique klinik")
# These need a proper name, or a phrase such as "seen at".
PRACTICES = word_set("""
    health healthcare medical med medicine care general gen memorial regional community university
    group associates partners physicians practice surgery pharmacy rehab rehabilitation pediatrics
    dental system network home house manor living lodge village pavilion campus trust children
    methodist presbyterian baptist lutheran adventist er va laboratories labs imaging school academy
    college orthopedics orthopaedics cardiology oncology dermatology neurology psychiatry urology
    snf ltach
""")
# In lower case after a name: "the Elmhurst clinic".
PLAIN_HEADS = word_set("""
    hospital hosp clinic infirmary hospice center centre ctr facility office branch campus pharmacy
    practice er ed icu
""")
PLAIN_KINDS = word_set("medical med health cancer general community rehab memorial regional")
# Words that name a kind of care, a time or a state, and no one place.
DEPARTMENTS = word_set("""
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
    recent current last next utc gmt est pst cst edt pdt nih cdc fda nhs
    bedside social public global digital sexual oral employee student preventive precision
""")
SPECIALTY_ENDINGS = ("ology", "iatry", "iatric", "iatrics", "edic", "edics", "therapy", "ologist")
# These publish and fund, and treat nobody: "National Eye Institute".
PUBLIC_BODIES = word_set(
    "national world american international federal european centers institutes"
)
# Before "at", before "to" or "from", and before "in", these announce a place of care.
CARE_WORDS = word_set("""
    seen treated admitted readmitted evaluated assessed examined diagnosed hospitalized hospitalised
    presented presenting discharged transferred referred followed managed operated performed done
    delivered born consulted reviewed monitored observed tested visit visits appointment surgery
    care treatment therapy admission stay inpatient outpatient patient pt transfer checkup up
""")
ARRIVALS = word_set("""
    admitted readmitted admission presented presenting transferred transfer discharged referred
    brought taken transported airlifted rushed
""")
STAYS = word_set("hospitalized hospitalised admitted surgery operated inpatient")
VISITS = word_set("visited visiting attends attended attending")
# Practices that are surnames or everyday words too.
HOMES = word_set("home house manor lodge village living er general")
PROVIDERS = word_set("health healthcare medical memorial regional general")
SCHOOLS = word_set("university school college academy")
SAINTS = word_set("st saint mt mount ste")
ABBREVIATIONS = SAINTS | word_set("med univ hosp gen mem ft reg natl")
