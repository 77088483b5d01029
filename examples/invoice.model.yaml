# A scripted model: these replies were written beforehand for the sample invoices, and no language model gives them.
delay: 0.2
tokens_per_second: 120
rules:
- last: Example Paper
  replies:
  - weight: 4
    text: '{"supplier": "Example Paper Mill Ltd", "number": "PM-2041", "date": "2026-04-03", "currency": "GBP", "net": 84.0, "tax": 16.8, "total": 100.8}'
  - weight: 3
    text: '{"supplier": "Example Paper Mill Ltd", "number": "PM-2041", "date": "2026-03-04", "currency": "GBP", "net": 84.0, "tax": 16.8, "total": 100.8}'
  - weight: 2
    text: '{"supplier": "Example Paper Mill", "number": "PM-2041", "date": "2026-04-03", "currency": "GBP", "net": 84.0, "tax": 16.8, "total": 100.8}'
  - weight: 1
    text: '{"supplier": "Example Paper Mill Ltd", "number": "PM-2041", "date": "2026-04-03", "currency": "GBP", "net": 84.0, "tax": 16.8, "total": 84.0}'
- last: Sample Hosting
  replies:
  - weight: 1
    text: '{"supplier": "Sample Hosting Inc.", "number": "7718", "date": "2026-05-12", "currency": "USD", "net": 49.0, "tax": 0.0, "total": 49.0}'
- last: Muster Werkzeug
  replies:
  - weight: 3
    text: '{"supplier": "Muster Werkzeug GmbH", "number": "26-0093", "date": "2026-02-17", "currency": "EUR", "net": 1250.0, "tax": 237.5, "total": 1487.5}'
  - weight: 4
    text: '{"supplier": "Muster Werkzeug GmbH", "number": "26-0093", "date": "2026-02-17", "currency": "EUR", "net": 1.25, "tax": 237.5, "total": 1487.5}'
- last: Demo Couriers
  replies:
  - weight: 2
    text: '{"supplier": "Demo Couriers", "number": "C-881", "date": "2026-06-30", "currency": "AUD", "net": 30.0, "tax": 3.0, "total": 33.0}'
  - weight: 2
    text: '{"supplier": "Demo Couriers", "number": "C-881", "date": "2026-06-30", "currency": "USD", "net": 30.0, "tax": 3.0, "total": 33.0}'
  - weight: 2
    text: '{"supplier": "Demo Couriers", "number": "C-881", "date": "2026-06-30", "currency": "AUD", "net": 30.0, "tax": 3.0, "total": 23.0}'
  - weight: 1
    text: '{"supplier": "Demo Couriers", "number": "55120", "date": "2026-06-30", "currency": "AUD", "net": 30.0, "tax": 3.0, "total": 33.0}'
  - weight: 1
    text: '{"supplier": "Demo Couriers", "number": "C-881", "date": "2026-06-30", "currency": "CAD", "net": 30.0, "tax": 3.0, "total": 33.0}'
- last: Placeholder Plants
  replies:
  - weight: 6
    text: '{"supplier": "Placeholder Plants", "number": "0042", "date": "2026-01-09", "currency": "EUR", "net": 45.0, "tax": 4.05, "total": 49.05}'
  - weight: 1
    text: '{"supplier": "Placeholder Plants", "number": "42", "date": "2026-01-09", "currency": "EUR", "net": 45.0, "tax": 4.05, "total": 49.05}'
  - weight: 1
    text: '{"supplier": "Placeholder Plants", "number": "0042", "date": "9 January 2026", "currency": "EUR", "net": 45.0, "tax": 4.05, "total": 49.05}'
- replies:
  - This scripted model knows only the sample invoices. Give --model.
