"""Tables: from files to grids (`sheets`), to rows (`columns`, `reading`), to values (`cells`)."""
