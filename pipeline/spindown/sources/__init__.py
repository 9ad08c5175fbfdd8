"""What the setting `source` names: which drifters there are, and one record for each."""
