format: 1
name: response
version: 1.0.0
description: Frequency responses, with a generator and an analyzer
