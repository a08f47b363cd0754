UPDATE series SET priority = $2 WHERE id = $1
