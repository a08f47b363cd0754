UPDATE campaigns SET wish = $2 WHERE id = ANY ($1)
