"""Dummy credentials, which no output may show."""

KEY_ID, SECRET = "DUMMYKEYID", "dummy/secret"
