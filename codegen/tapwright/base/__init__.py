"""Numbers, formats, errors and limits: what every other package stands on."""
