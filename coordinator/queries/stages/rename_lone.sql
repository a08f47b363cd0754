UPDATE campaigns c SET name = $2 FROM series s WHERE s.id = $1 AND c.name = s.name
