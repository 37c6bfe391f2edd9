"""The method of Gengel and Pikovsky: its iteration, and the measures of its result."""
