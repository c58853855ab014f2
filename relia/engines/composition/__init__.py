"""Systems of many parts: each independent module is solved alone, and a decision diagram combines them."""
