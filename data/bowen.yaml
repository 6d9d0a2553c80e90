# A wildfire evacuation of Bowen Island, British Columbia, by boat: the fleet of 15 vessels, in the first
# of four fires. From Krutein, McGowan and Goodchild, "Evacuating isolated islands with marine resources:
# A Bowen Island case study" (2022, doi:10.1016/j.ijdrr.2022.102865), converted from the data in
# github.com/singfie/ICEP-exact-implementation (commit 737ee605) under this licence:
#
#   MIT License
#
#   Copyright (c) 2021 Klaas Fiete Krutein
#
#   Permission is hereby granted, free of charge, to any person obtaining a copy
#   of this software and associated documentation files (the "Software"), to deal
#   in the Software without restriction, including without limitation the rights
#   to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
#   copies of the Software, and to permit persons to whom the Software is
#   furnished to do so, subject to the following conditions:
#
#   The above copyright notice and this permission notice shall be included in all
#   copies or substantial portions of the Software.
#
#   THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
#   IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
#   FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
#   AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
#   LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
#   OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
#   SOFTWARE.
format: 2
name: bowen
notes:
  - "Data: Krutein, McGowan and Goodchild (2022), © 2021 Klaas Fiete Krutein, MIT License."
  - People who leave in private boats are left out, and any dock of a neighbourhood is reached at once.
  - A step is a minute. Bus times are nautical miles × 60, and speeds are knots.
step_seconds: 60

sources:
  - {name: Snug Cove, evacuees: 2011}
  - {name: Hood Point, evacuees: 889}

roads:
  - {from: Snug Cove, to: Snug Cove Ferry Terminal, capacity: 10000, reversible: false}
  - {from: Snug Cove, to: Snug Cove Marina, capacity: 10000, reversible: false}
  - {from: Snug Cove, to: Mannion Bay Wharf, capacity: 10000, reversible: false}
  - {from: Snug Cove, to: Mannion Bay Beach, capacity: 10000, reversible: false}
  - {from: Hood Point, to: Hood Point Dock, capacity: 10000, reversible: false}
  - {from: Hood Point, to: Cates Bay Dock, capacity: 10000, reversible: false}
  - {from: Hood Point, to: Cates Bay Beach, capacity: 10000, reversible: false}

pickups:
  - {name: Snug Cove Ferry Terminal}
  - {name: Snug Cove Marina}
  - {name: Mannion Bay Wharf}
  - {name: Mannion Bay Beach}
  - {name: Hood Point Dock}
  - {name: Cates Bay Dock}
  - {name: Cates Bay Beach}

shelters:
  - {name: Horseshoe Bay Terminal}
  - {name: Gibsons Harbor}
  - {name: Fishermans Cove}

depots:
  - {name: Gibsons Harbor berth}
  - {name: Horseshoe Bay Terminal berth}
  - {name: Snug Cove Marina berth}

fleet:
  - {name: Queen of Capilano, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 457, ready: 10,
     speed: 12, loaded_speed: 12, boarding_time: 10, unloading_time: 10,
     stops: [Snug Cove Ferry Terminal, Horseshoe Bay Terminal]}
  - {name: Cormorant, depot: Snug Cove Marina berth, buses: 1, seats: 12, ready: 10,
     speed: 25, loaded_speed: 20, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Bowen Arrow, depot: Snug Cove Marina berth, buses: 1, seats: 12, ready: 30,
     speed: 25, loaded_speed: 20, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Apodaca, depot: Snug Cove Marina berth, buses: 1, seats: 38, ready: 10,
     speed: 25, loaded_speed: 20, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Hood Point Dock, Cates Bay Dock, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Kinbasket Queen, depot: Snug Cove Marina berth, buses: 1, seats: 40, ready: 30,
     speed: 17, loaded_speed: 15, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Hood Point Dock, Cates Bay Dock, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Mercury 1, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 12, ready: 20,
     speed: 25, loaded_speed: 20, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Mercury 2, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 12, ready: 30,
     speed: 25, loaded_speed: 20, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Mercury 3, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 40, ready: 20,
     speed: 25, loaded_speed: 20, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Hood Point Dock, Cates Bay Dock, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Sunshine Coast Water Taxi, depot: Gibsons Harbor berth, buses: 1, seats: 12, ready: 20,
     speed: 25, loaded_speed: 20, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Harbour Ferry Bertram, depot: Gibsons Harbor berth, buses: 1, seats: 6, ready: 20,
     speed: 20, loaded_speed: 17, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Kona Winds Charters 1, depot: Gibsons Harbor berth, buses: 1, seats: 40, ready: 30,
     speed: 25, loaded_speed: 20, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Hood Point Dock, Cates Bay Dock, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: Stormaway III, depot: Gibsons Harbor berth, buses: 1, seats: 40, ready: 30,
     speed: 25, loaded_speed: 20, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Hood Point Dock, Cates Bay Dock, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: RCM SAR 01, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 12, ready: 30,
     speed: 30, loaded_speed: 25, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: RCM SAR 01b, depot: Horseshoe Bay Terminal berth, buses: 1, seats: 4, ready: 30,
     speed: 30, loaded_speed: 25, boarding_time: 3, unloading_time: 3,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}
  - {name: RCM SAR 14, depot: Gibsons Harbor berth, buses: 1, seats: 8, ready: 30,
     speed: 30, loaded_speed: 25, boarding_time: 5, unloading_time: 5,
     stops: [Snug Cove Marina, Mannion Bay Wharf, Mannion Bay Beach, Hood Point Dock, Cates Bay Dock, Cates Bay Beach, Horseshoe Bay Terminal, Gibsons Harbor, Fishermans Cove]}

bus_times:
  - {from: Horseshoe Bay Terminal berth, to: Snug Cove Ferry Terminal, time: 168}
  - {from: Horseshoe Bay Terminal berth, to: Snug Cove Marina, time: 168}
  - {from: Horseshoe Bay Terminal berth, to: Mannion Bay Wharf, time: 156}
  - {from: Horseshoe Bay Terminal berth, to: Mannion Bay Beach, time: 156}
  - {from: Horseshoe Bay Terminal berth, to: Hood Point Dock, time: 222}
  - {from: Horseshoe Bay Terminal berth, to: Cates Bay Dock, time: 174}
  - {from: Horseshoe Bay Terminal berth, to: Cates Bay Beach, time: 174}
  - {from: Gibsons Harbor berth, to: Snug Cove Ferry Terminal, time: 654}
  - {from: Gibsons Harbor berth, to: Snug Cove Marina, time: 654}
  - {from: Gibsons Harbor berth, to: Mannion Bay Wharf, time: 642}
  - {from: Gibsons Harbor berth, to: Mannion Bay Beach, time: 642}
  - {from: Gibsons Harbor berth, to: Hood Point Dock, time: 456}
  - {from: Gibsons Harbor berth, to: Cates Bay Dock, time: 516}
  - {from: Gibsons Harbor berth, to: Cates Bay Beach, time: 516}
  - {from: Snug Cove Marina berth, to: Snug Cove Ferry Terminal, time: 0}
  - {from: Snug Cove Marina berth, to: Snug Cove Marina, time: 0}
  - {from: Snug Cove Marina berth, to: Mannion Bay Wharf, time: 30}
  - {from: Snug Cove Marina berth, to: Mannion Bay Beach, time: 30}
  - {from: Snug Cove Marina berth, to: Hood Point Dock, time: 216}
  - {from: Snug Cove Marina berth, to: Cates Bay Dock, time: 162}
  - {from: Snug Cove Marina berth, to: Cates Bay Beach, time: 162}
  - {from: Snug Cove Ferry Terminal, to: Horseshoe Bay Terminal, time: 168}
  - {from: Snug Cove Marina, to: Horseshoe Bay Terminal, time: 168}
  - {from: Mannion Bay Wharf, to: Horseshoe Bay Terminal, time: 156}
  - {from: Mannion Bay Beach, to: Horseshoe Bay Terminal, time: 156}
  - {from: Hood Point Dock, to: Horseshoe Bay Terminal, time: 222}
  - {from: Cates Bay Dock, to: Horseshoe Bay Terminal, time: 174}
  - {from: Cates Bay Beach, to: Horseshoe Bay Terminal, time: 174}
  - {from: Snug Cove Ferry Terminal, to: Gibsons Harbor, time: 654}
  - {from: Snug Cove Marina, to: Gibsons Harbor, time: 654}
  - {from: Mannion Bay Wharf, to: Gibsons Harbor, time: 642}
  - {from: Mannion Bay Beach, to: Gibsons Harbor, time: 642}
  - {from: Hood Point Dock, to: Gibsons Harbor, time: 456}
  - {from: Cates Bay Dock, to: Gibsons Harbor, time: 516}
  - {from: Cates Bay Beach, to: Gibsons Harbor, time: 516}
  - {from: Snug Cove Ferry Terminal, to: Fishermans Cove, time: 180}
  - {from: Snug Cove Marina, to: Fishermans Cove, time: 180}
  - {from: Mannion Bay Wharf, to: Fishermans Cove, time: 174}
  - {from: Mannion Bay Beach, to: Fishermans Cove, time: 174}
  - {from: Hood Point Dock, to: Fishermans Cove, time: 318}
  - {from: Cates Bay Dock, to: Fishermans Cove, time: 264}
  - {from: Cates Bay Beach, to: Fishermans Cove, time: 264}
