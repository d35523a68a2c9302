<?xml version="1.0" encoding="UTF-8"?>
<!-- Two packets of the sample pass, as another mission would define its own. -->
<SpaceSystem name="sample" xmlns="http://www.omg.org/spec/XTCE/20180204">
  <TelemetryMetaData>
    <ParameterTypeSet>
      <IntegerParameterType name="apid" signed="false"><IntegerDataEncoding sizeInBits="11"/></IntegerParameterType>
      <IntegerParameterType name="byte" signed="false"><IntegerDataEncoding sizeInBits="8"/></IntegerParameterType>
      <FloatParameterType name="component">
        <IntegerDataEncoding sizeInBits="32" encoding="twosComplement">
          <DefaultCalibrator><PolynomialCalibrator><Term coefficient="9.313225746154785e-10" exponent="1"/></PolynomialCalibrator></DefaultCalibrator>
        </IntegerDataEncoding>
      </FloatParameterType>
      <FloatParameterType name="temperature">
        <UnitSet><Unit>degC</Unit></UnitSet>
        <IntegerDataEncoding sizeInBits="16" encoding="twosComplement">
          <DefaultCalibrator><PolynomialCalibrator><Term coefficient="0.1" exponent="1"/></PolynomialCalibrator></DefaultCalibrator>
        </IntegerDataEncoding>
      </FloatParameterType>
    </ParameterTypeSet>
    <ParameterSet>
      <Parameter name="PKT_APID" parameterTypeRef="apid"/>
      <Parameter name="SID" parameterTypeRef="byte"/>
      <Parameter name="QX" parameterTypeRef="component"/>
      <Parameter name="QY" parameterTypeRef="component"/>
      <Parameter name="QZ" parameterTypeRef="component"/>
      <Parameter name="QW" parameterTypeRef="component"/>
      <Parameter name="T_DETECTOR" parameterTypeRef="temperature"/>
      <Parameter name="T_OPTICS" parameterTypeRef="temperature"/>
    </ParameterSet>
    <ContainerSet>
      <SequenceContainer name="CCSDSPacket" abstract="true">
        <EntryList>
          <ParameterRefEntry parameterRef="PKT_APID">
            <LocationInContainerInBits referenceLocation="containerStart"><FixedValue>5</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
          <ParameterRefEntry parameterRef="SID">
            <LocationInContainerInBits referenceLocation="containerStart"><FixedValue>144</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
        </EntryList>
      </SequenceContainer>
      <SequenceContainer name="ATTITUDE">
        <EntryList>
          <ParameterRefEntry parameterRef="QX"/>
          <ParameterRefEntry parameterRef="QY"/>
          <ParameterRefEntry parameterRef="QZ"/>
          <ParameterRefEntry parameterRef="QW"/>
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <ComparisonList><Comparison parameterRef="PKT_APID" value="0x256"/><Comparison parameterRef="SID" value="105"/></ComparisonList>
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
      <SequenceContainer name="THERMAL">
        <EntryList>
          <ParameterRefEntry parameterRef="T_DETECTOR">
            <LocationInContainerInBits><FixedValue>96</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
          <ParameterRefEntry parameterRef="T_OPTICS"/>
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <ComparisonList><Comparison parameterRef="PKT_APID" value="0x254"/><Comparison parameterRef="SID" value="1"/></ComparisonList>
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
    </ContainerSet>
  </TelemetryMetaData>
</SpaceSystem>
