# Two vehicles report over 300 kbit/s while a ground station commands them.
# The nearer one relays for the other, and sends a log as well.
duration: 40s
mobility:
  - {model: fixed, at: [200, 0, 50]}
  - {model: fixed, at: [400, 0, 50]}
  - {model: fixed, at: [0, 0, 2]}
gateways: [3]
radio: {range: 300, loss: 0.05, bitrate: 300000}
commands: true
real_lifetimes: true
flows:
  - {from: 1, to: 3, class: vital, bytes: 21, rate: 1, start: 3s, stop: 38s}
  - {from: 2, to: 3, class: vital, bytes: 21, rate: 1, start: 3.4s, stop: 38s}
  - {from: 1, to: 3, bytes: 100, rate: 10, start: 3.02s, stop: 38s}
  - {from: 2, to: 3, bytes: 100, rate: 10, start: 3.47s, stop: 38s}
  - {from: 1, to: 3, class: bulk, bytes: 1000, rate: 50, start: 10s, stop: 30s}
