listen: '[::1]:7'
threads: 2
insecure: true
log_level: error
options:
  preset: thesis
