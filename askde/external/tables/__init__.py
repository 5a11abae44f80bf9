"""Tables of trials and results, as spreadsheets save and open them."""
