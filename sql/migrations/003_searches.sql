-- Route searches for forecasts, kept so that the next what-if need not make them again. Any row may be deleted.
CREATE TABLE kept_searches (search_id VARCHAR NOT NULL, content BLOB NOT NULL);
