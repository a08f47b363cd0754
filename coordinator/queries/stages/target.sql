SELECT k FROM campaigns WHERE id = $1
