SELECT max(id) FROM campaigns WHERE abs(k) = ANY ($1)
