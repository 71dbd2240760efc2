(: Makes a log of bird sightings. Run it on birds.xml, whose birds are the ones that are seen. :)
declare variable $sightings external := 50000;

declare variable $birds := //bird;
declare variable $doings := ("Calling", "Burying seeds", "Feeding young", "Bathing", "Chasing a hawk");
declare variable $places := ("creek", "ridge", "orchard", "meadow", "old burn", "trailhead", "reservoir");

(: Irregular, and the same on every run. :)
declare function local:pick($items, $n as xs:integer, $salt as xs:integer) {
  $items[($n * $n * $salt + $n) mod 10007 mod count($items) + 1]
};

<sightings>{
  for $n in 1 to xs:integer($sightings)
  let $bird := local:pick($birds, $n, 3)
  return
    <sighting year="{ local:pick(2015 to 2024, $n, 5) }" flock="{ local:pick(1 to 12, $n, 7) }">
      <bird>{ string($bird/name) }</bird>
      <note>{ local:pick($doings, $n, 11) } near the { local:pick($places, $n, 13) }, in { string($bird/habitat) }.</note>
    </sighting>
}</sightings>
