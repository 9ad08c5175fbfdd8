source: demo
