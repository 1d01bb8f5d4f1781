"""Options at the money: the market's quotes, and the prices that our models give them."""
