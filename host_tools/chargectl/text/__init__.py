"""Reading what people save and type: encodings, tables, schemas and units."""
