"""Ways to find the number. A method knows a criterion only by what that offers."""
