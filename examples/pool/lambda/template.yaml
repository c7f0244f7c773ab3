# A search worker on Lambda. It has no URL: a coordinator needs lambda:InvokeFunction on it.
#   npm install && npm run build && sam deploy --guided
AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31

Parameters:
  Bucket:
    Type: String
  Prefix:
    Type: String
    Description: Where the index lies in the bucket, without a slash at either end.

Resources:
  Worker:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: dist/
      Handler: index.handler
      Runtime: nodejs22.x
      Architectures: [arm64]
      MemorySize: 2048
      Timeout: 35
      Environment:
        Variables:
          VARVE_INDEX: !Sub s3://${Bucket}/${Prefix}
      Policies:
        - S3ReadPolicy:
            BucketName: !Ref Bucket

Outputs:
  Workers:
    Description: The value for --workers.
    Value: !Sub lambda://${Worker}?region=${AWS::Region}
