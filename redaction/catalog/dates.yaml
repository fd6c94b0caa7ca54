# Dates with a day or a month, and ages over 89.
terms:
  year: '(?:19|20)\d\d'
  day: '3[01]|[12]\d|0?[1-9]'
  month: '1[0-2]|0?[1-9]'
  nth: '{{day}}(?i:st|nd|rd|th)?'
  nth_word: |-
    (?i:(?:twenty|thirty)[- ]?)?(?i:first|second|third|fourth|fifth|sixth|seventh|eighth|ninth)
    |(?i:tenth|eleventh|twelfth|(?:thir|four|fif|six|seven|eigh|nine)teenth|twentieth|thirtieth)
  # "May" is apart, since it is also a verb.
  full_month: '(?i:january|february|march|april|june|july|august|september|october|november|december)'
  sure_month: '{{full_month}}|(?i:jan|febr?|mar|apr|jun|jul|aug|sept?|oct|nov|dec)|May|MAY'
  month_name: '{{sure_month}}|may'
  foreign_month: |-
    (?i:enero|febrero|marzo|abril|mayo|junio|julio|agosto|sep?tiembre|octubre|noviembre|diciembre|janvier
    |fevrier|mars|avril|mai|juin|juillet|aout|septembre|octobre|novembre|decembre|januar|februar|marz|juni|juli
    |oktober|dezember|janeiro|fevereiro|marco|maio|junho|julho|setembro|outubro|novembro|dezembro|gennaio
    |febbraio|aprile|maggio|giugno|luglio|settembre|ottobre|dicembre)
  # A line may be wrapped inside a date.
  space: ' {1,2}| ?\r?\n'
  then_year: '(?:,?{{space}}(?:of )?|,)(?:{{year}}|''\d\d)\b'
  through: ' ?- ?| (?:to|through|thru|and|&) '
  month_first: |-
    \b{{month_name}}(?:
    \.?{{space}}?(?:the )?{{nth}}(?:{{through}}{{nth}})?(?:{{then_year}}|\b)
    |\.?,?{{space}}?(?:of )?(?:{{year}}|'\d\d)\b
    |[-/.](?:{{day}}[-/.])?(?:{{year}}|\d\d)\b)
    |\b{{sure_month}} (?:the )?{{nth_word}}(?:{{then_year}}|\b)
  day_first: |-
    \b(?:{{nth}}{{through}})?(?:
    {{day}}[-/. ]?{{month_name}}(?:[-/.]?{{year}}|[-/.]?\d\d)
    |{{nth}}\.?{{space}}?(?:(?:day )?of )?{{month_name}}\.?{{then_year}}
    |{{day}} {{sure_month}} [089]\d
    |(?:{{day}}(?i:st|nd|rd|th) (?:of )?|{{nth_word}} (?:day )?of ){{month_name}}{{then_year}}?
    |{{day}}(?:[ -]| of )?{{sure_month}}
    |{{day}}(?:\.|er)? (?:de )?{{foreign_month}}(?: del?)? {{year}}|{{day}} de {{foreign_month}})\b
  year_first: |-
    {{year}}(?:-{{month}}-{{day}}|/{{month}}/{{day}}|\.{{month}}\.{{day}}|_{{month}}_{{day}}
    |[-/ ]{{month_name}}[-/ ]{{day}}|\x80{{month}}\x80{{day}}\x80)
    (?:T\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:Z|[-+]\d\d:?\d\d)?)?
  all_digits: |-
    \b(?:{{day}} ?/ ?{{day}} ?/ ?|{{day}}{{dash}}{{day}}{{dash}}|{{day}}\. ?{{day}}\. ?|{{day}}_{{day}}_){{year}}
    |\b(?:{{day}}/{{day}}/|{{day}}-{{day}}-|[0-3]\d\.[01]\d\.)\d\d
  compact: '{{year}}(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])'
  over_89: |-
    9\d|1[01]\d|12[0-5]
    |(?i:ninety(?:[- ]?(?:one|two|three|four|five|six|seven|eight|nine))?
    |(?:one|a)[- ]hundred(?:[- ](?:and[- ])?(?:one|two|three|four|five|six|seven|eight|nine|ten))?)

patterns:
  - name: dob
    description: Date of birth, or a date of the form 01/15/1990
    placeholder: '[DOB]'
    confidence: medium
    regex:
      - '(?:{{day}}/{{day}}/|{{month}}-{{day}}-){{year}}'
      - |-
        \b(?i:dob|d\.o\.b\.?|d/o/b|date[ _-]?of[ _-]?birth|birth[ _-]?(?:date|day)|b-?day|born)
        (?: \([A-Za-z/-]+\))?{{link}}(?i:on |in )?(?i:the )?
        (?P<value>{{month_first}}|{{day_first}}|{{year_first}}|{{all_digits}}|\d{8}|\d{6}
        |{{day}} {{day}} (?:{{year}}|\d\d)|{{day}}/(?:{{year}}|{{day}}))
    not_after: '\d'
    not_before: '\d|{{unit}}'
    examples:
      match: ['01/15/1990', 'born on March 3, 1961', 'DOB 19710926', 'date_of_birth: 1971-09-26']
      no_match: ['born in 1961', 'Born at 31 4/7 weeks']

  - name: date
    description: Date with a day or a month
    placeholder: '[DATE]'
    confidence: medium
    regex: ['{{month_first}}', '{{day_first}}', '{{year_first}}', '{{all_digits}}']
    validator: calendar_date
    not_after: '\d|\d[./]|\b(?i:v|version:? |ndc )'
    not_before: '\d|{{unit}}|\.\d{1,2}\b'
    examples:
      match: ["Feb 14th '23", '23rd of February', '08MAR2023', '2023/11/28', '7-4-62', 'July 2021']
      no_match: ['in 2016', 'type 2 may cause', 'titrate 5/10/20 mg', 'dec 5 mg', 'version 10.11.12']

  - name: partial_date
    description: A month alone, a day alone, or digits that are probably a date
    placeholder: '[DATE]'
    confidence: low
    regex:
      - |-
        \b(?i:in|since|until|till|from|during|by|before|after|of|through|around) (?P<value>{{full_month}}|May|Jan
        |Feb|Aug|Sept?|Oct|Nov|Dec)\b
      - '\b(?:(?i:last|next|early|late|mid)[- ](?:{{full_month}}|(?i:may))|(?i:this) (?:{{full_month}}|May))\b'
      - |-
        \b(?i:on|since|until|dated?|dos|seen|admit(?:ted)?|disch(?:arged?)?|scheduled(?: for)?|appt|appointment|visit|due
        |f/u|follow-up|lmp|edd|started|stopped|drawn|surgery|as of|effective|born|died|expires?
        |(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tues?|wed|thu(?:rs?)?|fri),?:?
        [ ](?P<value>{{month}}/(?:\d\d|[1-9])|{{day}}/{{month}})\b
      - |-
        \b(?:0[1-9]/[0-3]\d|[1-3]\d/0[1-9]|{{month}}/{{year}}|(?:0[1-9]|1[0-2])-{{year}}|{{year}}[-/]0[1-9]
        |{{compact}}(?:T?[0-2]\d[0-5]\d(?:[0-5]\d)?)?)\b
      - '\b(?i:on) the (?P<value>{{day}}(?:st|nd|rd|th))(?:[.,;!?]|$| (?:at|and|for|to|with|but|so)\b)'
      - '\b(?i:(?:mon|tues|wednes|thurs|fri|satur|sun)day),? (?:the )?(?P<value>{{day}}(?:st|nd|rd|th))\b'
    validator: not_a_fraction
    not_after: '{{counter}}|\d[-/:]'
    not_before: '{{unit}}|[-/.]\d| (?i:dose|floor|of|ns|scale|pain|strength|sides|bottles|occasions|trials)\b'
    examples:
      match: ['started in March', 'last december', 'seen on 3/14', 'Disch: 3/9', 'Tues 4/2', '11/2021', '20230308', 'on the 23rd.',
        'Friday 14th']
      no_match: ['on 1/2 tablet', 'Apgar 7/9', 'titer 1/2000', 'this may help', 'on the 3rd floor']

  - name: age_over_89
    description: Age of 90 or more
    placeholder: '[AGE]'
    confidence: medium
    regex:
      - |-
        \b(?P<value>(?:9\d-)?{{over_89}})(?:[- ]?(?i:(?:years?|yrs?\.?|y)[- ]?(?:old|of age|young)|y[/.]?o[mf]?
        |(?:years?|yrs?|y) (?:male|female|man|woman|m|f))|(?:st|nd|rd|th) (?i:birthday))\b
      - '\b(?i:aged?|(?:an?|the) age of){{link}}(?P<value>{{over_89}})\b'
      - |-
        \b(?i:turn(?:s|ed|ing)?|(?:he|she|who|mother|father|mom|mum|dad|grand(?:ma|pa|mother|father)|aunt|uncle
        |wife|husband|sister|brother|patient|pt)(?: is| was|'s| will be)|i am|i'm|died at|lived to(?: be)?)
        (?i: now| almost| nearly)? (?P<value>{{over_89}})(?:[.,;!?)](?:\s|$)|\r?\n|$| &| (?i:years|and|but|now|with|this|next|last|in|when|so)\b)
      - '(?:\b(?i:age ?/ ?(?:sex|gender)):? |[a-z], )(?P<value>9\d|10\d)(?: ?/ ?[MF]\b|, (?:was|is|has|who|died|lives)\b)'
      - '(?:^|\n|\b(?i:an?|pt|patient|hpi):? )(?P<value>9\d|10\d) ?[MF] (?i:with|w/|who|h/o|hx|pmh|s/p|c/o|p/w|present|admit)'
    not_after: '\d[.,]|(?:\b(?i:over|under|above|below|than)|[<>]=?) ?|(?i:gestational|bone|max)[ _-](?i:age)\W*'
    not_before: '[.,]\d|\+| (?i:or|and) (?i:older|over|above)| ?(?:%|(?i:days?|weeks?|months?|ms|kg|lbs?|degrees)\b)'
    examples:
      match: ['a 93-year-old', '101 y/o', 'Age: 95', 'she is 92.', "she's 91 & well", 'ninety-four years old', '91M with CHF']
      no_match: ['89 years old', 'SpO2 94%', 'aged 90 days', 'she is 95 kg', 'age 90 or older']
