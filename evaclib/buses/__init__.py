"""Section 3.2: taking the evacuees from the pickups to the shelters by bus."""
