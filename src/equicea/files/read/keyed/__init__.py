"""Tables with a row for each age, time or other key: lookup tables and life tables, as their publishers save them."""
