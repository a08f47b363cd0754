UPDATE series SET wish = $2 WHERE id = $1
