UPDATE campaigns SET is_replaced = true WHERE id = ANY ($1)
