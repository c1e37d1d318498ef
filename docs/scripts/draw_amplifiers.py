"""Draw the capacitively coupled amplifiers' schematics: python docs/scripts/draw_amplifiers.py"""

from schematic import SCHEMATICS, draw

from topologies.amplifiers import capacitive_feedback, current_reuse, inverter_stack

CAPACITIVE_FEEDBACK = """
    .       .     .  mref>  mfeed  .     mtail  .      .  .    .     m6  .
    cina-^  cfa-  .  .      .      m1b   .      m1a>   .  .    .     .   .
    .       ra-   .  .      .      mcpb  .      mcpa>  .  rz-  cca-  .   .
    cinb-^  cfb-  .  .      mcasc  m3b>  .      m3a    .  .    .     m5  cla
    .       rb-   .  .      .      r3b   .      r3a    .  .    .     .   .
"""

HARRISON = """
    .       .     .  r7b^  .  .      .     .      .     .  r7a^   .
    .       .     .  m7b>  .  mref>  .     mtail  .     .  m7a    .
    cina-^  cfa-  .  mcpb  .  .      m1b   .      m1a>  .  mcpa>  .
    .       ra-   .  mcnb  .  .      .     .      .     .  mcna>  cl
    cinb-^  cfb-  .  m5b>  .  .      m3b   .      m3a>  .  m5a    .
    .       rb-   .  r5b   .  .      r3b   .      r3a   .  r5a    .
    cda-    .     .  cdb-  .  .      .     .      .     .  .      .
"""

CURRENT_REUSE = """
    .       cpfa-  .  m6a   .       mref>   .       mtail    .        .       .      m6b>
    cina-^  cfa-   .  mcpa  .       .       m1a     .        m1b>     .       .      mcpb>
    .       rfa-   .  mcna  .       .       m2a     .        m2b>     .       .      mcnb>
    .       .      .  m5a   m4a     m3a>    msinka  .        msinkb>  m3b     m4b>   m5b>
    .       cpfb-  .  .     .       .       .       .        .        .       .      .
    cinb-^  cfb-   .  .     mfeed   .       mcm3>   .        mcm4     .       ccma-  .
    .       rfb-   .  .     .       .       mcm1    .        mcm2>    .       ccmb-  .
    .       .      .  .     mnref>  .       .       mcmtail  .        .       .      .
    rcma-^  cavga- .  .     rza-    cca-    .       .        .        .       .      .
    rcmb-^  cavgb- .  .     rzb-    ccb-    .       .        .        .       .      .
"""

INVERTER_STACK = """
    cin1a-^ cf1a-  . .     .     .         .       mtop      .        .     .       .
    .       r1a-   . mgb1a .     .         m1a     .         m1b>     .     .       mgb1b>
    cin2a-^ cf2a-  . mgb2a mc1a> .         m2a     .         m2b>     .     mc1b    mgb2b>
    .       r2a-   . .     .     .         .       mmiddle   .        .     .       .
    cin3a-^ cf3a-  . mgb3a mc2a> .         m3a     .         m3b>     .     mc2b    mgb3b>
    .       r3a-   . mgb4a .     .         m4a     .         m4b>     .     .       mgb4b>
    .       .      . .   mclampa .         mbottom .         mcmsink> .     mclampb .
    .       .      . .     .     .         .       .         .        .     .       .
    .       .      . mfeed .     mfeed2    .       .         .        .     mcmtail .
    .       .      . mnref .     mreplica2 .       mreplica3 .        mcm1  .       mcm2>
    .       .      . .     .     mmref     .       mfeed3    .        mcm3> .       mcm4
    rcma-^  cavga- . ccma- .     .         .       .         .        .     .       .
    rcmb-^  cavgb- . ccmb- .     cla-      .       mref      .        .     .       .
"""

if __name__ == "__main__":
    for name, module, changes, grid in (
        ("capacitive_feedback", capacitive_feedback, {}, CAPACITIVE_FEEDBACK),
        ("harrison", capacitive_feedback, {"ota": "current_mirror", "supply_v": 5}, HARRISON),
        ("current_reuse", current_reuse, {}, CURRENT_REUSE),
        ("inverter_stack", inverter_stack, {}, INVERTER_STACK),
    ):
        circuit = module.amplifier(module.AmplifierParams(**changes))
        draw(circuit, grid, SCHEMATICS / f"{name}_schematic.svg")
