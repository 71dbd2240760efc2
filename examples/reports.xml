<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:obs="urn:example:observations">
  <title>Reports from the feeders</title>
  <entry>
    <id>0041</id>
    <title>First of the spring</title>
    <updated>2024-03-02</updated>
    <obs:seen count="2">Pinyon jay</obs:seen>
  </entry>
  <entry>
    <id>0042</id>
    <title>A busy morning</title>
    <updated>2024-03-09</updated>
    <obs:seen count="5">Pinyon jay</obs:seen>
    <obs:seen count="1">Steller's jay</obs:seen>
  </entry>
  <entry>
    <id>0042</id>
    <title>A stranger</title>
    <updated>2024-03-11</updated>
    <obs:seen count="1">Blue jay</obs:seen>
  </entry>
</feed>
