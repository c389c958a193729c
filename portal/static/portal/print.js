// Makes the receipt's Print button open the browser's print dialog.

document.getElementById("print").addEventListener("click", () => window.print());
