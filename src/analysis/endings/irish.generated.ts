// Written by scripts/endings.mjs.
export const endings: string =
  "abh ach achaibh acht achta achtairí achtaí achtúil adh adhach adhaire aibh aimh aimid ain aineach aineacht aineachta aineachtúil aineamh ainíocht aire airí amh aímid aíoch aíocht aíochta eabh each eacha eachaibh eacht eachta eachtúil eadh eadhach eamh eas faidh fidh h had hfuil hoilseacháin huaileamar héanamh ibh igh imh imid imideach ire irí tach taigh tar tarach taracht tear tearach áil áileach áileamh áilíocht áilíochta ímid íocht íochta";
