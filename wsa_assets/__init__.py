"""Production use of wsa."""
