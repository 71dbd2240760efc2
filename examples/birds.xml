<?xml version="1.0" encoding="UTF-8"?>
<birds>
  <bird genus="Aphelocoma">
    <name>California scrub jay</name>
    <wingspan>39</wingspan>
    <habitat>oak woodland</habitat>
    <caches>acorns</caches>
  </bird>
  <bird genus="Aphelocoma">
    <name>Florida scrub jay</name>
    <wingspan>34</wingspan>
    <habitat>sandy scrub</habitat>
    <caches>acorns</caches>
  </bird>
  <bird genus="Gymnorhinus">
    <name>Pinyon jay</name>
    <wingspan>46</wingspan>
    <habitat>pinyon woodland</habitat>
    <caches>pine seeds</caches>
  </bird>
  <bird genus="Cyanocitta">
    <name>Steller's jay</name>
    <wingspan>44</wingspan>
    <habitat>mountain forest</habitat>
    <caches>acorns</caches>
  </bird>
  <bird genus="Nucifraga">
    <name>Clark's nutcracker</name>
    <wingspan>61</wingspan>
    <habitat>mountain forest</habitat>
    <caches>pine seeds</caches>
  </bird>
</birds>
