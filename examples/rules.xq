(: Checks reports.xml, and gives a row for each rule that a node breaks. :)
declare default element namespace "http://www.w3.org/2005/Atom";
declare namespace obs = "urn:example:observations";

declare function local:rule($message as xs:string, $offenders as node()*) {
  $offenders ! map { "rule": $message, "value": string(), "entry": count(ancestor::entry/preceding-sibling::entry) + 1 }
};

local:rule("an id is used once", //entry/id[. = ../preceding-sibling::entry/id]),
local:rule("a date is valid", //updated[not(. castable as xs:date)]),
local:rule("a bird is known", //obs:seen[not(. = doc("birds.xml")//Q{}name)])
