algo: is
particles: 8
data:
  document: |
    Example Paper Mill Ltd
    Invoice PM-2041, issued 03/04/2026
    20 reams of A4: £84.00
    VAT at 20 %: £16.80
    To pay: £100.80
