"""When the samples of a file were taken: stated rates, time columns, dates and units."""
