/** What `xlsxWriter` signs a workbook with. A spreadsheet that saves the workbook again puts its own name there. */
export const applicationName = 'batchwright';
