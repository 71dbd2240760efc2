<test-set xmlns="http://www.w3.org/2010/09/qt-fots-catalog" name="sample">
  <test-case name="pass-true">
    <test>true()</test>
    <result><assert-true/></result>
  </test-case>
  <test-case name="fail-true">
    <test>1</test>
    <result><assert-true/></result>
  </test-case>
  <test-case name="pass-false">
    <test>false()</test>
    <result><assert-false/></result>
  </test-case>
  <test-case name="fail-false">
    <test>()</test>
    <result><assert-false/></result>
  </test-case>
  <test-case name="pass-empty">
    <test>()</test>
    <result><assert-empty/></result>
  </test-case>
  <test-case name="fail-empty">
    <test>''</test>
    <result><assert-empty/></result>
  </test-case>
  <test-case name="pass-count">
    <test>1, 2</test>
    <result><assert-count>2</assert-count></result>
  </test-case>
  <test-case name="fail-count">
    <test>[1, 2]</test>
    <result><assert-count>2</assert-count></result>
  </test-case>
  <test-case name="pass-eq">
    <test>1.0</test>
    <result><assert-eq>1</assert-eq></result>
  </test-case>
  <test-case name="fail-eq">
    <test>1, 1</test>
    <result><assert-eq>1</assert-eq></result>
  </test-case>
  <test-case name="pass-deep-eq">
    <test>1, 2</test>
    <result><assert-deep-eq>1, 2</assert-deep-eq></result>
  </test-case>
  <test-case name="fail-deep-eq">
    <test>2, 1</test>
    <result><assert-deep-eq>1, 2</assert-deep-eq></result>
  </test-case>
  <test-case name="pass-permutation">
    <test>2, 1, 1</test>
    <result><assert-permutation>1, 1, 2</assert-permutation></result>
  </test-case>
  <test-case name="fail-permutation">
    <test>2, 2, 1</test>
    <result><assert-permutation>1, 1, 2</assert-permutation></result>
  </test-case>
  <test-case name="pass-type">
    <test>1</test>
    <result><assert-type>xs:integer</assert-type></result>
  </test-case>
  <test-case name="fail-type">
    <test>1.0</test>
    <result><assert-type>xs:integer</assert-type></result>
  </test-case>
  <test-case name="pass-assert">
    <test>2</test>
    <result><assert>$result &gt; 1</assert></result>
  </test-case>
  <test-case name="fail-assert">
    <test>1</test>
    <result><assert>$result &gt; 1</assert></result>
  </test-case>
  <test-case name="pass-string">
    <test>'a', 'b'</test>
    <result><assert-string-value>a b</assert-string-value></result>
  </test-case>
  <test-case name="fail-string">
    <test>'a ', 'b'</test>
    <result><assert-string-value>a b</assert-string-value></result>
  </test-case>
  <test-case name="pass-xml">
    <test>&lt;a c="2" b="1"&gt;&lt;/a&gt;</test>
    <result><assert-xml>&lt;a b="1" c="2"/&gt;</assert-xml></result>
  </test-case>
  <test-case name="fail-xml">
    <test>&lt;a xmlns:p="u" b="1" c="2"/&gt;</test>
    <result><assert-xml>&lt;a b="1" c="2"/&gt;</assert-xml></result>
  </test-case>
  <test-case name="pass-error">
    <test>1 div 0</test>
    <result><error code="FOAR0001"/></result>
  </test-case>
  <test-case name="fail-error">
    <test>1 div 'a'</test>
    <result><error code="FOAR0001"/></result>
  </test-case>
  <test-case name="pass-matches">
    <test>'a', 'b'</test>
    <result><serialization-matches>a b$</serialization-matches></result>
  </test-case>
  <test-case name="fail-matches">
    <test>'ab'</test>
    <result><serialization-matches>a b$</serialization-matches></result>
  </test-case>
  <test-case name="pass-serialization-error">
    <test>attribute a {}</test>
    <result><assert-serialization-error code="SENR0001"/></result>
  </test-case>
  <test-case name="fail-serialization-error">
    <test>element a {}</test>
    <result><assert-serialization-error code="SENR0001"/></result>
  </test-case>
  <test-case name="pass-all-of">
    <test>1</test>
    <result><all-of><assert-count>1</assert-count><assert-eq>1</assert-eq></all-of></result>
  </test-case>
  <test-case name="fail-all-of">
    <test>2</test>
    <result><all-of><assert-count>1</assert-count><assert-eq>1</assert-eq></all-of></result>
  </test-case>
  <test-case name="pass-any-of">
    <test>1</test>
    <result><any-of><assert-empty/><assert-eq>1</assert-eq></any-of></result>
  </test-case>
  <test-case name="fail-any-of">
    <test>2</test>
    <result><any-of><assert-empty/><assert-eq>1</assert-eq></any-of></result>
  </test-case>
  <test-case name="pass-not">
    <test>1</test>
    <result><not><assert-empty/></not></result>
  </test-case>
  <test-case name="fail-not">
    <test>error()</test>
    <result><not><assert-empty/></not></result>
  </test-case>
  <test-case name="pass-environment">
    <environment ref="self"/>
    <test>doc('urn:sample') is . and count(/c:catalog/*) = $two</test>
    <result><assert-true/></result>
  </test-case>
  <test-case name="skip-feature">
    <dependency type="feature" value="schemaImport"/>
    <test>1</test>
    <result><assert-true/></result>
  </test-case>
  <test-case name="skip-absence">
    <dependency type="feature" value="moduleImport" satisfied="false"/>
    <test>1</test>
    <result><assert-true/></result>
  </test-case>
</test-set>
