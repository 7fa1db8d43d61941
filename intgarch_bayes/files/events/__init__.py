"""Files that list events: their dates or times, and perhaps their tickers and kinds."""
