patterns:
  - {name: ssn, regex: '\b\d{3}-\d{2}-\d{4}\b', placeholder: '[SSN]', confidence: high}
  - {name: ssn_no_dash, regex: '\b\d{9}\b', placeholder: '[SSN]', confidence: medium}
  - name: phone_us
    regex: '(?:\+1[-. ]?)?(?:\(\d{3}\) ?|\b\d{3}[-. ]|\b)\d{3}[-.]\d{4}\b'
    placeholder: '[PHONE]'
    confidence: high
  - name: email
    regex: '[A-Za-z0-9._%+-]{1,64}@(?:[A-Za-z0-9-]+\.)+[A-Za-z]{2,}'
    placeholder: '[EMAIL]'
    confidence: high
  - name: credit_card
    regex: '\b\d{4}[- ]?\d{4}[- ]?\d{4}[- ]?\d{4}\b'
    placeholder: '[CREDIT_CARD]'
    confidence: high
  - {name: zip_code, regex: '\b[A-Z]{2} (?P<value>\d{5}(?:-\d{4})?)\b', placeholder: '[ZIP]'}
  - name: street_address
    regex: '\b\d{1,5} (?:[A-Z][a-z]+ ){1,3}(?:Street|St|Avenue|Ave|Road|Rd|Lane|Drive|Dr)\b'
    placeholder: '[ADDRESS]'
  - {name: dob, regex: '\b\d\d?[/-]\d\d?[/-](?:19|20)\d\d\b', placeholder: '[DOB]'}
  - {name: ip_address, regex: '\b(?:\d{1,3}\.){3}\d{1,3}\b', placeholder: '[IP]', confidence: low}
jurisdictions:
  US: {}
  IN: {}
