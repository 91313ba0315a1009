"""CSV and Parquet to Arrow and back."""
