<catalog xmlns="http://www.w3.org/2010/09/qt-fots-catalog">
  <environment name="self">
    <source role="." file="catalog.xml" uri="urn:sample"/>
    <param name="two" select="1 + 1"/>
    <namespace prefix="c" uri="http://www.w3.org/2010/09/qt-fots-catalog"/>
  </environment>
  <test-set name="sample" file="cases.xml"/>
</catalog>
