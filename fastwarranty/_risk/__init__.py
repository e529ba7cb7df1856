"""From terms to distributions of money and claims."""
