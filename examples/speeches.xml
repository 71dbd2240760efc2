<?xml version="1.0" encoding="UTF-8"?>
<play>
  <sp who="Jay"><p>I hid an acorn by the old oak, and another acorn under the wall.</p></sp>
  <sp who="Owl"><p>You hide so many acorns that you forget the <hi>old</hi> oak itself.</p></sp>
  <sp who="Jay"><p>An acorn!</p></sp>
  <sp who="Wren"><p>The wall is mine. Keep your hoard away from it.</p></sp>
</play>
