"""The generator of the tour's monastery. Metres, Y up, north along -Z."""
